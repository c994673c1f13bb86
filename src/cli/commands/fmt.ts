export function addFmt(): void {}
