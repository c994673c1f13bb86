export function addTypes(): void {}
