export { redisSettings } from "../redis/settings.js";
