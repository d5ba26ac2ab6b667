import { execFileSync, spawnSync } from 'node:child_process';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { present } from './present.js';

type CellValue = string | number | boolean | null;

/** Rows count from 1, and cells and ranges have names such as B2 and A1:C1. */
interface SheetToWrite {
  name: string;
  rows: CellValue[][];
  merged?: string[];
  hiddenRows?: number[];
  struckRows?: number[];
  cells?: Record<string, CellValue>;
  formats?: Record<string, string>;
  hidden?: boolean;
}

// Debian's openpyxl belongs to the system's Python, which may not be the first on the PATH.
const PYTHON = ['/usr/bin/python3', 'python3'].find(
  (python) => spawnSync(python, ['-c', 'import openpyxl']).status === 0,
);

export const lacksOpenpyxl = PYTHON === undefined && !process.env.CI;
if (lacksOpenpyxl) console.warn('The tests that need openpyxl are skipped: it is not installed.');

const openpyxl = (args: string[], input?: string) =>
  execFileSync(present(PYTHON, 'a Python with openpyxl'), ['test/support/workbook.py', ...args], {
    input,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
  });

export function writeWithOpenpyxl(path: string, sheets: SheetToWrite[]) {
  openpyxl(['write', path], JSON.stringify(sheets));
  return path;
}

/** Each sheet's rows by its name, with each cell as its value and its type. */
export const readWithOpenpyxl = (path: string) =>
  JSON.parse(openpyxl(['read', path])) as Record<string, [CellValue, string][][]>;

/** Has LibreOffice open files and save them in `folder`. */
export function resave(paths: string[], folder: string, extension: string) {
  const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`;
  execFileSync('soffice', [profile, '--headless', '--convert-to', extension, '--outdir', folder, ...paths], {
    stdio: 'ignore',
  });
  return paths.map((path) => join(folder, basename(path).replace(/\w+$/, extension)));
}
