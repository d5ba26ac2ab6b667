// "npm run lint" runs knip twice. The first run sees every file, and reports unused files, exports and dependencies. The
// second, with --production, sees only the patterns that end in !, and so reports source that only tests keep alive.
export default {
  entry: [
    'src/{index,program}.ts!',
    'src/commands/**/*.ts!',
    'src/cli/{help,iom/daemon}.ts!',
    'src/core/**/*-worker.ts!',
    'src/core/capture/compression/web-assembly.ts!',
    'src/page/page.ts!',
    'src/wasm/*.ts!',
    'bench/index.js',
    'bin/*.js',
    'examples/**/*.{js,ts}',
    'scripts/*.js',
    'test/{differential,fuzz,soak,trial}/main.{js,ts}',
    'test/{library/install/*.ts,mutation/*.js,uei/hardware.js}',
  ],
  project: ['src/**/*.ts!', '{bench,bin,scripts,test}/**/*.{js,ts}'],
  // A file may export, for a test, something that it uses itself.
  ignoreExportsUsedInFile: process.argv.includes('--production'),
  // The tests run the system's programs, and their helpers may offer more than is used today.
  ignoreIssues: { 'test/**': ['binaries', 'exports', 'types'] },
  // The mutation runner gives vitest this second name.
  ignoreDependencies: ['real-vitest'],
};
