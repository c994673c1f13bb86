export function addDiff(): void {}
