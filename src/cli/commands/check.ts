export function addCheck(): void {}
