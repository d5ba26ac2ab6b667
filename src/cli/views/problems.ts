import type { ChalkInstance } from 'chalk';
import type { Problem } from '../../core/config/validation/problems.js';
import { safe } from '../process/terminal.js';

export function formatProblem(
  { file, line, column, severity, code, message, hint }: Problem,
  ink: ChalkInstance,
): string {
  const label = severity === 'error' ? ink.red.bold(severity) : ink.yellow(severity);
  return `${ink.bold(`${safe(file)}:${line}:${column}`)} ${label} ${safe(message)} ${ink.dim(`[${code}]`)}\n  ${ink.cyan('hint:')} ${safe(hint)}`;
}
