// Which of an operation's options go together. The rules are written once, beside the operation, and an error names the options
// as its caller wrote them: `withinMs` in the library is `--within` on the command line.
import { usageError } from './errors.js';
import { orList } from './words.js';

/** How the caller writes an option. */
export type Spelling = (option: string) => string;

export interface OptionRules<Name extends string> {
  /** For each option, those that cannot go with it. */
  excludes?: Partial<Record<Name, readonly Name[]>>;
  /** For each option, those of which it needs one. */
  needs?: Partial<Record<Name, readonly Name[]>>;
}

/** Options as flags: `maxAgeMs` is --max-age. `renamed` has those whose flags do not follow from their names. */
export const asFlags =
  (renamed: Record<string, string> = {}): Spelling =>
  (option) =>
    `--${renamed[option] ?? option.replace(/Ms$/, '').replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;

/** Options as the library names them. */
export const asProperties =
  (renamed: Record<string, string> = {}): Spelling =>
  (option) =>
    renamed[option] ?? option;

/** An option that is undefined, false or an empty list counts as left out. */
const isGiven = (value: unknown): boolean =>
  value !== undefined && value !== false && !(Array.isArray(value) && value.length === 0);

export function refuseBadMix<Name extends string>(
  options: Partial<Record<Name, unknown>>,
  rules: OptionRules<NoInfer<Name>>,
  spell: Spelling,
): void {
  const { excludes, needs }: OptionRules<string> = rules;
  const has = (name: string): boolean => isGiven(options[name as Name]);
  const given = Object.keys(options).filter(has);
  for (const name of given) {
    const other = excludes?.[name]?.find(has);
    if (other !== undefined) throw usageError(`${spell(name)} cannot go with ${spell(other)}`, 'leave one of them out');
  }
  for (const name of given) {
    const needed = needs?.[name];
    if (needed && !needed.some(has))
      throw usageError(
        `${spell(name)} goes with ${orList(needed.map(spell))}`,
        `add ${needed.length > 1 ? 'one of those' : 'that'}, or leave out ${spell(name)}`,
      );
  }
}
