// V8 reserves 10 GB of address space for each WebAssembly instance, which fails under "ulimit -v 4000000". polywasm then
// translates the same module to JavaScript, so it makes the same checks, more slowly. The build gives this object to the
// bundled packages in place of the global one.

export interface Engine {
  instantiate(code: Uint8Array | ArrayBuffer, imports?: object): Promise<{ instance: object }>;
}

/** Compiling waits until the instance is made, since only that shows which engine can run it. */
class Module {
  constructor(readonly code: Uint8Array | ArrayBuffer) {}
}

const instantiateCode: Engine['instantiate'] = async (code, imports) => {
  try {
    return await (globalThis as unknown as { WebAssembly: Engine }).WebAssembly.instantiate(code, imports);
  } catch {
    return (await import('polywasm')).WebAssembly.instantiate(code, imports);
  }
};

export const WebAssembly = {
  compile: (code: Module['code']): Promise<Module> => Promise.resolve(new Module(code)),
  instantiate: async (source: Module | Module['code'], imports?: object): Promise<object> =>
    source instanceof Module
      ? (await instantiateCode(source.code, imports)).instance
      : instantiateCode(source, imports),
};
