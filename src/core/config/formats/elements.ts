import { endSystemOf, formatIp, isUnicast, multicastIp, partitionOf } from '../../frame/addresses.js';
import { formatLabels } from '../../signals/labels.js';
import type { Signal } from '../../signals/signal.js';
import { ATTRIBUTES, type AttributeName, type ElementKind } from '../attributes.js';
import { DEFAULT_DEPTH, sourceIp, type Configuration, type PortConfig, type VlConfig } from '../model.js';

export type AddressForm = 'expanded' | 'compact';
type Values<K extends ElementKind> = Partial<Record<AttributeName<K>, string | number | boolean>>;

/** Attributes as a file holds them, in the order of the manual's tables. */
function written<K extends ElementKind>(kind: K, values: Values<K>): Record<string, string> {
  const texts: Record<string, string> = {};
  for (const name of Object.keys(ATTRIBUTES[kind]) as AttributeName<K>[]) {
    const value = values[name];
    if (typeof value === 'boolean') texts[name] = value ? 'yes' : 'no';
    else if (value !== undefined) texts[name] = String(value);
  }
  return texts;
}

export function configurationAttributes(
  { name, version, date, author }: Configuration,
  form?: AddressForm,
): Record<string, string> {
  return written('configuration', { format: form && (form === 'expanded' ? 1 : 2), name, version, date, author });
}

export function vlAttributes(vl: VlConfig): Record<string, string> {
  const mentionsIcmp = vl.icmp || vl.ports.some((port) => port.type === 'icmp');
  return written('VL', {
    name: vl.name,
    vlid: vl.id,
    enabled: vl.enabled,
    direction: vl.direction,
    bag: vl.bagMs,
    frag_en: vl.fragmentation,
    n_subvl: vl.subVls > 1 ? vl.subVls : undefined,
    network_select: vl.buses,
    IC_en: vl.integrity,
    RM_en: vl.redundancy,
    LMax: vl.lmax,
    skew_max: vl.skewMaxMs,
    max_jitter: vl.maxJitterMs,
    ICMP_VLID: vl.icmpVl,
    ICMP_en: mentionsIcmp ? vl.icmp : undefined,
  });
}

/** An address that the chosen form cannot express is written in the other one. */
function addressAttributes(vl: VlConfig, port: PortConfig, form: AddressForm): Values<'port'> {
  const { dst } = port;
  const src = sourceIp(port);
  const source =
    form === 'compact' && src !== undefined
      ? { src_ip_address: formatIp(src) }
      : { endsys_src: port.srcEndSystem, part_src: port.srcPartition };
  if (form === 'expanded' && dst === multicastIp(vl.id)) return { ...source, multicast: true };
  if (form === 'expanded' && isUnicast(dst))
    return { ...source, multicast: false, endsys_dest: endSystemOf(dst), part_dest: partitionOf(dst) };
  return { ...source, dst_ip_address: formatIp(dst) };
}

export function portAttributes(vl: VlConfig, port: PortConfig, form: AddressForm): Record<string, string> {
  return written('port', {
    name: port.name,
    portid: port.idText ?? port.id,
    enabled: port.enabled,
    vlid: vl.id,
    subvl_id: vl.subVls > 1 ? port.subVl : undefined,
    port_type: ATTRIBUTES.port.port_type.values.find((type) => type.toLowerCase() === port.type),
    period: port.periodMs,
    d_size: port.size,
    depth: port.type === 'sampling' && port.depth === DEFAULT_DEPTH ? undefined : port.depth,
    src_port: port.srcPort,
    dest_port: port.dstPort,
    ...addressAttributes(vl, port, form),
  });
}

export function signalAttributes(signal: Signal): Record<string, string> {
  return written('signal', { ...signal, values: signal.values && formatLabels(signal.values) });
}
