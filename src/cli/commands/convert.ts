export function addConvert(): void {}
