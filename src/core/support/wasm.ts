import { readFileSync } from 'node:fs';
import { builtFile } from './paths.js';

export interface WasmExports {
  memory: { buffer: ArrayBuffer };
}

interface Engine {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: WasmExports };
}

/**
 * A new instance of a module from src/wasm. Undefined where WebAssembly cannot start: V8 reserves 10 GB of address space for
 * each instance, which "ulimit -v" may forbid, and an old processor has no SIMD. Callers must give the same results without it.
 */
export function startWasm(name: string): WasmExports | undefined {
  const code = readFileSync(builtFile(`${name}.wasm`));
  try {
    const { Module, Instance } = (globalThis as unknown as { WebAssembly: Engine }).WebAssembly;
    return new Instance(new Module(code)).exports;
  } catch {
    return undefined;
  }
}
