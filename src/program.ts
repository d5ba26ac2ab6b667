// What bin/run.js starts. The build makes it one CommonJS file, which V8 can cache.
import { type LoadModule, main } from './cli/main.js';
import { COMMANDS } from './command-table.js';

export const start = (argv: string[], load: LoadModule): Promise<never> => main(argv, COMMANDS, load);
