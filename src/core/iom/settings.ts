import type { Speed } from '../board/schemas.js';
import type { Configuration } from '../config/model.js';
import type { Address } from '../daqbios/address.js';

/** Everything needed to start an IOM, as plain data that can be handed to a detached process. */
export interface IomSettings {
  listen: Address;
  boards: number;
  configs: Configuration[];
  speedMbps: Speed;
  macPrefix: number;
  record?: string;
  busA?: string;
  busB?: string;
  uei?: { host: string; port?: number };
}
