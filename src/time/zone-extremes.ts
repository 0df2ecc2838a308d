import { millisPerHour } from './instant.js';

/** No civil zone is further ahead of UTC. */
export const firstZoneLead = 14 * millisPerHour;
/** No civil zone is further behind UTC. */
export const lastZoneDelay = 12 * millisPerHour;
