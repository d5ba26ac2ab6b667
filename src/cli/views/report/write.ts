import { createHash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { type InputFile, surveyCapture } from '../../../core/analysis/report/survey.js';
import type { Statistics } from '../../../core/analysis/statistics/statistics.js';
import type { CaptureInput } from '../../../core/capture/inputs.js';
import { displayName, writeAtomically } from '../../../core/support/files.js';
import { readCaptures } from '../../captures.js';
import { stopSignal } from '../../process/interruption.js';
import { reportPage } from './page.js';

/** A pipe has been read already, and cannot be again. */
async function describeFile(path: string): Promise<InputFile> {
  const name = displayName(path);
  if (path === '-' || !(await stat(path)).isFile()) return { name, size: 0 };
  const bytes = await readFile(path);
  return { name, size: bytes.length, sha256: createHash('sha256').update(bytes).digest('hex') };
}

const asTyped = (word: string): string => (/^[\w./:=,@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** Reads the captures, and writes their report to `path`. */
export async function writeReport(
  path: string,
  inputs: readonly CaptureInput[],
  options: Parameters<typeof surveyCapture>[1],
  { configPath, version }: { configPath?: string; version: string },
): Promise<Statistics> {
  const config = configPath === undefined ? undefined : await describeFile(configPath);
  const survey = await surveyCapture(inputs, options, readCaptures);
  const command = ['afdx', ...process.argv.slice(2).map(asTyped)].join(' ');
  const context = { config, maker: `afdx ${version}`, command, interrupted: stopSignal.aborted };
  await writeAtomically(path, reportPage(survey, survey.statistics.summary(), context));
  return survey.statistics;
}
