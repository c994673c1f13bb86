export function addExplain(): void {}
