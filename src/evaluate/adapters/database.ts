export interface DatabaseAdapter {}

/** Opens the built-in back ends. */
export interface DatabaseDrivers {}
