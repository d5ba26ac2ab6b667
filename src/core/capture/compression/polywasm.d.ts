// The package has no declarations of its own.
declare module 'polywasm' {
  export const WebAssembly: import('./web-assembly.js').Engine;
}
