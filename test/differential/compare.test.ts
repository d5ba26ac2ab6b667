import { expect, test } from 'vitest';
import { compareAnswers } from './compare.js';

const differences = (question: string, older: string, newer: string) =>
  compareAnswers(question, { stdout: older }, { stdout: newer }).differences;

test('a difference is shown by its part and its first line, even where one output only stops early', () => {
  expect(differences('afdx pcap decode', 'a\nsn 1\nc', 'a\nsn 2\nd')).toEqual([
    'stdout differs at line 2, column 4\n  older: sn 1\n  newer: sn 2',
  ]);
  expect(differences('afdx pcap decode', 'a\nb\n', 'a\n')).toEqual([
    'stdout differs at line 2, column 1\n  older: b\n  newer: <end>',
  ]);
});

test('a correction excuses only its own change, in its own command', () => {
  const older = '<VL bag="8" frag_en="no">';
  expect(differences('afdx config from-pcap', older, '<VL bag="8">')).toEqual([]);
  expect(differences('afdx config from-pcap', older, '<VL bag="4">')).toHaveLength(1);
  expect(differences('afdx config from-pcap', '<VL frag_en="yes">', '<VL>')).toHaveLength(1);
  expect(differences('afdx pcap decode', older, '<VL bag="8">')).toHaveLength(1);
});
