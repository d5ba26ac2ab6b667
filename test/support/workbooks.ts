import { execFileSync, spawnSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';

// Debian's openpyxl belongs to the system's Python, which may not be the first on the PATH.
const PYTHON = ['/usr/bin/python3', 'python3'].find(
  (python) => spawnSync(python, ['-c', 'import openpyxl']).status === 0,
);

export const lacksOpenpyxl = PYTHON === undefined && !process.env.CI;
if (lacksOpenpyxl) console.warn('The tests that need openpyxl are skipped: it is not installed.');

const openpyxl = (args, input) =>
  execFileSync(PYTHON, ['test/support/workbook.py', ...args], { input, maxBuffer: 1 << 28 });

/** Each sheet has a `name` and `rows`, and maybe `merged`, `hiddenRows`, `struckRows`, `cells`, `formats` or `hidden`. */
export function writeWithOpenpyxl(path, sheets) {
  openpyxl(['write', path], JSON.stringify(sheets));
  return path;
}

/** Each sheet's rows by its name, with each cell as its value and its type. */
export const readWithOpenpyxl = (path) => JSON.parse(openpyxl(['read', path]));

/** Has LibreOffice open files and save them in `folder`. */
export function resave(paths, folder, extension) {
  const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile'))}`;
  execFileSync('soffice', [profile, '--headless', '--convert-to', extension, '--outdir', folder, ...paths], {
    stdio: 'ignore',
  });
  return paths.map((path) => join(folder, basename(path).replace(/\w+$/, extension)));
}
