// Writes a configuration as a Lua dissector: a table of its ports and signals, and then the code that follows the table.
import type { Configuration } from '../../config/model.js';
import { PROTOCOL_ICMP, PROTOCOL_UDP } from '../../frame/sizes.js';
import { isScaled } from '../../signals/numbers.js';
import { codecOf, type Signal, signalBytes, signalEnd } from '../../signals/signal.js';
import { ConfigIndex, type KnownPort } from '../pipeline/config-index.js';
import { LUA_RUNTIME } from './runtime.js';

/** Escapes all but a few safe bytes, so that no name can end the string: a quote becomes \034. */
function luaString(text: string): string {
  const chars = [...Buffer.from(text)].map((byte) =>
    /[\w .:,/+-]/.test(String.fromCharCode(byte)) ? String.fromCharCode(byte) : `\\${String(byte).padStart(3, '0')}`,
  );
  return `"${chars.join('')}"`;
}

/** The values must be Lua source already. */
const luaTable = (members: Record<string, string | number | undefined>): string =>
  `{ ${Object.entries(members)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${value}`))
    .join(', ')} }`;

/** Makes names fit for display filters, and numbers those that collide: "Gear lever" is gear_lever, and then "Gear-lever" is gear_lever_2. */
class FieldNames {
  private readonly given = new Map<string, string>();
  private readonly taken = new Set<string>();

  /** `variant` tells apart two things of one name. */
  of(name: string, variant = ''): string {
    const key = `${variant} ${name}`;
    let part = this.given.get(key);
    if (part !== undefined) return part;
    const plain = name.toLowerCase().replace(/[^a-z\d_]/g, '_');
    for (let n = 1; this.taken.has((part = n > 1 ? `${plain}_${n}` : plain));) n++;
    this.given.set(key, part);
    this.taken.add(part);
    return part;
  }
}

/** The type of Wireshark's field. */
function fieldType(signal: Signal, bits: number): string {
  const { kind } = codecOf(signal);
  if (kind !== 'integer') return { float: 'double', boolean: 'bool', text: 'string', hex: 'bytes' }[kind];
  if (isScaled(signal)) return 'double';
  return `${signal.type.startsWith('int') ? 'int' : 'uint'}${bits > 32 ? 64 : 32}`;
}

/** Labels, by the signal's bits in hex. */
function labelTable({ type, values }: Signal, bits: number): string | undefined {
  const keyOf = (code: string): string =>
    luaString(
      BigInt.asUintN(bits, BigInt(type.startsWith('bcd') ? `0x${code}` : code))
        .toString(16)
        .padStart(16, '0'),
    );
  return (
    values &&
    luaTable(Object.fromEntries(Object.entries(values).map(([code, label]) => [`[${keyOf(code)}]`, luaString(label)])))
  );
}

function signalTable(signal: Signal, portPart: string, names: FieldNames): string {
  const { name, type, offset, unit, status, scale = 1, bias = 0 } = signal;
  const { lowest, width = 0 } = codecOf(signal).ownBits?.(signal) ?? {};
  const field = fieldType(signal, width);
  return luaTable({
    name: luaString(name),
    key: luaString(`${portPart}.${names.of(name, field)}`),
    field: luaString(field),
    reader: luaString(type.replace(/\d+$/, '')),
    offset,
    size: signalBytes(signal),
    needs: signalEnd(signal),
    bit: lowest,
    bits: width || undefined,
    ...(isScaled(signal) && { scale, bias }),
    unit: unit === undefined ? undefined : luaString(unit),
    status,
    labels: labelTable(signal, width),
  });
}

/** The same tests as `portMatches` makes. */
function testsOf({ vl, spec }: KnownPort): string {
  const isUdp = spec.type !== 'icmp';
  const anyDestination = vl.direction === 'write' && (spec.type === 'sap' || !isUdp);
  return luaTable({
    protocol: isUdp ? PROTOCOL_UDP : PROTOCOL_ICMP,
    end_system: spec.srcEndSystem,
    partition: spec.srcPartition,
    dst: anyDestination ? undefined : spec.dst >>> 0,
    src_port: isUdp ? spec.srcPort : undefined,
    dst_port: isUdp && !anyDestination ? spec.dstPort : undefined,
  });
}

export function writeDissector(config: Configuration, macPrefix: number): string {
  const portNames = new FieldNames();
  const signalNames = new Map<string, FieldNames>();
  const byVl = new Map<number, string[]>();
  for (const port of new Set(new ConfigIndex(config).ports)) {
    const part = portNames.of(port.port);
    const names = signalNames.get(part) ?? new FieldNames();
    signalNames.set(part, names);
    const signals = port.signals.map((signal) => `\n      ${signalTable(signal, part, names)},`).join('');
    const table = luaTable({
      name: luaString(port.port),
      buses: luaString(port.vl.buses),
      tests: testsOf(port),
      signals: `{${signals} }`,
    });
    byVl.set(port.vl.id, [...(byVl.get(port.vl.id) ?? []), `    ${table},\n`]);
  }
  return `-- An AFDX dissector for Wireshark, made by "afdx config convert --to wireshark".
-- Copy it to Wireshark's personal Lua plugins folder, or give "-X lua_script:FILE". Load one such file at a time.

local MAC_PREFIX = ${macPrefix >>> 0}
local VLS = {
${[...byVl].map(([vl, ports]) => `  [${vl}] = {\n${ports.join('')}  },\n`).join('')}}
${LUA_RUNTIME}`;
}
