import { AfdxError } from '../../support/errors.js';
import type { Configuration } from '../model.js';
import { type BuildContext, type Problem, ProblemList, ReadingAbandoned } from './problems.js';
import { checkRules } from './rules.js';
import { lineName, START } from './source.js';

export interface Validation {
  /** Present only when there is no error. */
  config?: Configuration;
  problems: Problem[];
}

/** Builds a configuration, applies the rules, and places each finding in its source where there is one. */
export function validate(file: string, speedMbps: number, build: (context: BuildContext) => Configuration): Validation {
  const list = new ProblemList(file);
  const origins: BuildContext['origins'] = new Map();
  const report =
    (severity: Problem['severity']) =>
    (subject: object, attribute: string, code: string, message: string, hint: string) => {
      const element = origins.get(subject);
      list[severity](element?.attributes.get(attribute)?.at ?? element?.at ?? START, code, message, hint);
    };
  const place = (subject: object): string =>
    origins.has(subject) ? ` (${lineName(origins.get(subject)?.at ?? START)})` : '';
  let config: Configuration | undefined;
  try {
    config = build({ list, origins });
    checkRules(config, speedMbps, { error: report('error'), warning: report('warning'), place });
  } catch (error) {
    if (!(error instanceof ReadingAbandoned)) throw error;
  }
  return { config: list.hasErrors ? undefined : config, problems: list.finish() };
}

/** For a configuration that has no file to point at: its first error, as one refusal. */
export function orRefuse({ config, problems }: Validation): Configuration {
  if (config) return config;
  const [first, ...others] = problems.filter((problem) => problem.severity === 'error');
  const more = others.length > 0 ? ` (and ${others.length} more)` : '';
  throw new AfdxError('invalid-config', `${first?.message ?? ''}${more}`, first?.hint ?? '');
}

export function assertValid(config: Configuration, speedMbps: number): Configuration {
  return orRefuse(validate('', speedMbps, () => config));
}
