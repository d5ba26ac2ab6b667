import { startWasm, type WasmExports } from '../support/wasm.js';
import { Int, NO_HEADER, type Rows } from './rows.js';

type Constant = { value: number };

type Export =
  | 'rowsAt'
  | 'bytesAt'
  | 'sourcesAt'
  | 'latestAt'
  | 'vlsAt'
  | 'mostRows'
  | 'mostBytes'
  | 'mostSources'
  | 'rowCount'
  | 'records'
  | 'ranBack';

/** What src/wasm/scan.ts exports. */
interface ScanModule extends WasmExports, Record<Export, Constant> {
  start(): void;
  cut(
    from: number,
    at: number,
    end: number,
    sources: number,
    baseSec: number,
    skips: boolean,
    macPrefix: number,
  ): number;
  scan(count: number, from: number, to: number): void;
}

/** Header numbers that are this far apart may take turns in one place of a table. */
export const HEADER_PLACES = 1 << 15;

export interface Scanner {
  module: ScanModule;
  /** Views of the module's memory. */
  bytes: Uint8Array;
  ints: Int32Array;
  sources: Int32Array;
  latestUs: Float64Array;
  vls: Uint8Array;
  /** The table that `vls` holds a copy of. */
  vlsOf?: Uint8Array;
}

/** All captures share one. Undefined until it is first needed, and false if WebAssembly cannot start. */
let shared: Scanner | false | undefined;

function startScanner(): Scanner | false {
  const module = startWasm('scan') as ScanModule | undefined;
  if (!module) return false;
  module.start();
  const { buffer } = module.memory;
  return {
    module,
    bytes: new Uint8Array(buffer, module.bytesAt.value, module.mostBytes.value),
    ints: new Int32Array(buffer, module.rowsAt.value, module.mostRows.value * Int.row),
    sources: new Int32Array(buffer, module.sourcesAt.value, 4 * module.mostSources.value),
    latestUs: new Float64Array(buffer, module.latestAt.value, module.mostSources.value),
    vls: new Uint8Array(buffer, module.vlsAt.value, 0x10000),
  };
}

export const theScanner = (): Scanner | false => (shared ??= startScanner());

/**
 * Gives the rows from `first` on their header numbers, digests and SNs. Two frames get the same header number only if they came on
 * one interface, have the same length and right checksums, and differ in nothing but their IP id, payload and SN. A row that is
 * left with NO_HEADER, as all are without WebAssembly, is simply decoded in full.
 */
export function scanRows({ ints, bytes, count }: Rows, first: number): void {
  const scanner = first < count && theScanner();
  if (!scanner) {
    for (let row = first; row < count; row++) ints[row * Int.row + Int.header] = NO_HEADER;
    return;
  }
  for (let at = first * Int.row; at < count * Int.row; at += scanner.ints.length) {
    const part = ints.subarray(at, Math.min(count * Int.row, at + scanner.ints.length));
    const last = part.length - Int.row;
    const from = part[Int.start] as number;
    const end = (part[last + Int.start] as number) + (part[last + Int.captured] as number);
    const window = bytes.subarray(from, Math.min(end, from + scanner.bytes.length));
    scanner.bytes.set(window);
    scanner.ints.set(part);
    scanner.module.scan(part.length / Int.row, from, from + window.length);
    part.set(scanner.ints.subarray(0, part.length));
  }
}
