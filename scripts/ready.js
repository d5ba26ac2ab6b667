// Installs the build's dependencies if they are missing, and builds if anything is newer than the last build.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
// Standard output belongs to whatever runs after this, such as "npm pack --json".
const run = (program, args, env) =>
  execFileSync(program, args, {
    stdio: ['ignore', 2, 2],
    env,
    shell: program === 'npm' && process.platform === 'win32',
  });

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
if (Object.keys({ ...dependencies, ...devDependencies }).some((name) => !existsSync(join('node_modules', name)))) {
  // A global install from git passes its own settings down, and they would send this one to the wrong place.
  const inherited = /^npm_config_(global|location|prefix|omit|install_links|local_prefix|dry_run)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  run(
    'npm',
    [
      existsSync('package-lock.json') ? 'ci' : 'install',
      '--include=dev',
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
    ],
    env,
  );
}

const sources = ['src', 'scripts'].flatMap((folder) =>
  readdirSync(folder, { recursive: true }).map((path) => join(folder, path)),
);
const builtAt = existsSync('dist') ? changedAt('oclif.manifest.json') : 0;
if ([...sources, 'package.json', 'package-lock.json'].some((path) => changedAt(path) > builtAt))
  run(process.execPath, ['scripts/build.js']);
