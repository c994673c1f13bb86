export function addLsp(): void {}
