/** esbuild options for everything that we bundle. Bundled CommonJS packages expect these names. */
export const BUNDLING = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
  banner: {
    js: "import{createRequire as __r}from'node:module';const require=__r(import.meta.url),__filename=import.meta.filename,__dirname=import.meta.dirname;",
  },
};
