import {
  endSystemOf,
  formatIp,
  type Ip,
  isMulticast,
  isUnicast,
  multicastIp,
  partitionOf,
  unicastIp,
} from '../../frame/addresses.js';
import { DEFAULT_DEPTH, type Direction, PORT_TYPES, type PortConfig } from '../model.js';
import { buildSignals } from './build-signal.js';
import { Fields } from './fields.js';
import type { BuildContext } from './problems.js';
import { givenText, type SourceElement } from './source.js';

function buildSource(fields: Fields<'port'>): Pick<PortConfig, 'srcEndSystem' | 'srcPartition'> {
  const ip = fields.number('src_ip_address');
  const [srcEndSystem, srcPartition] = [fields.number('endsys_src'), fields.number('part_src')];
  if (ip === undefined) return { srcEndSystem, srcPartition };
  if (!isUnicast(ip)) {
    fields.error('src_ip_address', 'out-of-range', `source ${formatIp(ip)} is not a unicast address`, 'use 10.x.x.x');
  } else if (unicastIp(srcEndSystem ?? endSystemOf(ip), srcPartition ?? partitionOf(ip)) !== ip) {
    fields.error(
      'src_ip_address',
      'address-conflict',
      `src_ip_address ${formatIp(ip)} contradicts endsys_src or part_src`,
      'keep one form of the address',
    );
  }
  return { srcEndSystem: endSystemOf(ip), srcPartition: partitionOf(ip) };
}

function buildDestination(fields: Fields<'port'>, vl: number): Ip {
  const ip = fields.number('dst_ip_address');
  const [endSystem, partition] = [fields.number('endsys_dest'), fields.number('part_dest')];
  const multicast = fields.boolean('multicast');
  if (ip !== undefined) {
    const expanded = unicastIp(endSystem ?? endSystemOf(ip), partition ?? partitionOf(ip));
    if (multicast === !isMulticast(ip) || (isUnicast(ip) && expanded !== ip)) {
      const message = `dst_ip_address ${formatIp(ip)} contradicts multicast, endsys_dest or part_dest`;
      fields.error('dst_ip_address', 'address-conflict', message, 'keep one form of the address');
    }
    return ip;
  }
  if (fields.has('dst_ip_address') || (multicast ?? !(fields.has('endsys_dest') || fields.has('part_dest'))))
    return multicastIp(vl);
  for (const half of ['endsys_dest', 'part_dest'] as const)
    fields.require(half, 'a unicast destination needs endsys_dest and part_dest, or dst_ip_address');
  return unicastIp(endSystem ?? 0, partition ?? 0);
}

/** `parent` lacks whatever was wrong in the VL's own element. `position` counts from 1. */
export function buildPort(
  element: SourceElement,
  parent: { id?: number; direction?: Direction },
  position: number,
  context: BuildContext,
): PortConfig | undefined {
  const label = givenText(element, 'name') ?? `${parent.id ?? '?'}:${givenText(element, 'portid') ?? position}`;
  const fields = new Fields('port', element, `port ${label}`, context.list);
  const [type, vlid] = [fields.choice('port_type', PORT_TYPES), fields.number('vlid')];
  const writes = parent.direction === 'write';
  fields.require('port_type');
  if (vlid !== undefined && parent.id !== undefined && vlid !== parent.id) {
    fields.error(
      'vlid',
      'vlid-mismatch',
      `vlid ${vlid} is not that of its VL, ${parent.id}`,
      `set vlid to ${parent.id}, or move the port`,
    );
  }
  if (type === 'sampling') fields.require('d_size', "add d_size, the sampling port's size in bytes");
  if (writes && !fields.has('src_ip_address')) {
    const hint = 'a write port needs a source: add src_ip_address, or endsys_src and part_src';
    if (!fields.has('endsys_src') && !fields.has('part_src')) fields.require('src_ip_address', hint);
    else for (const half of ['endsys_src', 'part_src'] as const) fields.require(half, hint);
  }
  if (writes && type !== 'icmp') fields.require('src_port');
  if (type !== 'icmp' && !(writes && type === 'sap')) fields.require('dest_port');
  const port: PortConfig = {
    name: fields.text('name'),
    id: fields.number('portid') ?? position,
    idText: fields.text('portid'),
    enabled: fields.boolean('enabled') ?? true,
    type: type ?? 'queuing',
    subVl: fields.positive('subvl_id') ?? 1,
    periodMs: fields.positive('period'),
    size: fields.number('d_size'),
    depth: fields.number('depth') ?? DEFAULT_DEPTH,
    ...buildSource(fields),
    srcPort: fields.number('src_port'),
    dst: buildDestination(fields, parent.id ?? 0),
    dstPort: fields.number('dest_port'),
    signals: element.children.flatMap((child) => buildSignals(child, context)),
  };
  context.origins.set(port, element);
  return type && port;
}
