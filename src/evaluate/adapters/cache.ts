export interface CacheAdapter {}

/** Opens the built-in stores. */
export interface CacheDrivers {}
