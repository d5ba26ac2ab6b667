// node test/mutation/summary.js REPORT: lists the changes that no test noticed, and then each file's score.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

const { files } = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const isKilled = ({ status }) => status === 'Killed' || status === 'Timeout';
const short = (text) => text.replace(/\s+/g, ' ').slice(0, 70);
const scores = [];

for (const [path, { source, mutants }] of Object.entries(files)) {
  const lines = source.split('\n');
  const tried = mutants.filter(({ status }) => status !== 'Ignored');
  const missed = tried.filter((mutant) => !isKilled(mutant));
  for (const { location, status, replacement } of missed.toSorted(
    (a, b) => a.location.start.line - b.location.start.line,
  )) {
    const { start, end } = location;
    const original = lines[start.line - 1].slice(
      start.column - 1,
      end.line === start.line ? end.column - 1 : undefined,
    );
    console.log(`${basename(path)}:${start.line} ${status}: ${short(original)}  =>  ${short(replacement)}`);
  }
  scores.push([basename(path), tried.length - missed.length, tried.length]);
}
scores.push(['all', ...[1, 2].map((column) => scores.reduce((sum, row) => sum + row[column], 0))]);
for (const [name, killed, tried] of scores)
  if (tried > 0) console.log(`${name.padEnd(22)} ${killed}/${tried} ${((100 * killed) / tried).toFixed(1)}%`);
