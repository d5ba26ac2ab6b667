import type { BusSelection } from '../frame/addresses.js';
import { AfdxError } from '../support/errors.js';
import type { Configuration, Direction, VlConfig } from './model.js';
import { buildPort } from './validation/build-port.js';
import { buildVl } from './validation/build.js';
import { createElement, START } from './validation/source.js';
import { orRefuse, validate } from './validation/validate.js';

/** Which VL is meant. The direction and the buses are needed only where VLs share an id. */
export interface VlReference {
  id: number;
  direction?: Direction;
  buses?: BusSelection;
}

/** A new VL, or with `parent` a new port, given by its XML attributes. */
export interface Addition {
  attributes: Record<string, string>;
  parent?: VlReference;
}

export function findVl(config: Configuration, { id, direction, buses }: VlReference): VlConfig {
  const [vl, other] = config.vls.filter(
    (one) => one.id === id && one.direction === (direction ?? one.direction) && one.buses === (buses ?? one.buses),
  );
  if (!vl)
    throw new AfdxError(
      'unknown-vl',
      `there is no ${direction ? `${direction} ` : ''}VL ${id}${buses ? ` on ${buses}` : ''}`,
      'add it first with "afdx config add-vl"',
    );
  if (other)
    throw new AfdxError(
      'usage',
      `more than one VL has the id ${id}`,
      `choose with ${other.direction === vl.direction ? '--network A or B' : '--direction read or write'}`,
    );
  return vl;
}

/** The configuration with the addition last in its list. It shares every other object with `config`, which is unchanged. */
export function withAddition(
  config: Configuration,
  { attributes, parent }: Addition,
  speedMbps: number,
): Configuration {
  const owner = parent && findVl(config, parent);
  return orRefuse(
    validate('', speedMbps, (context) => {
      if (!owner) {
        const vl = buildVl(createElement('VL', START, attributes), context);
        return { ...config, vls: vl ? [...config.vls, vl] : config.vls };
      }
      const port = buildPort(createElement('port', START, attributes), owner, nextPortId(owner), context);
      return {
        ...config,
        vls: config.vls.map((vl) => (vl === owner && port ? { ...vl, ports: [...vl.ports, port] } : vl)),
      };
    }),
  );
}

/** The next position in the VL, or the first id after it that is free. */
export function nextPortId(vl: VlConfig): number {
  const taken = new Set(vl.ports.map((port) => port.id));
  let id = vl.ports.length + 1;
  while (taken.has(id)) id++;
  return id;
}
