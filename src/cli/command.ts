import { Command, Flags, type Interfaces, Parser } from '@oclif/core';
import { fromParser } from './process/errors.js';
import { out } from './process/output.js';

export type FlagsOf<T extends typeof Command> = Interfaces.InferredFlags<
  (typeof AfdxCommand)['baseFlags'] & T['flags']
>;

/** What every command shares: parsing, `--json`, and errors left for `main` to report. */
export abstract class AfdxCommand<T extends typeof Command> extends Command {
  static override baseFlags = { json: Flags.boolean({ summary: 'Print JSON, one value a line', helpGroup: 'GLOBAL' }) };

  protected flags!: FlagsOf<T>;
  /** The arguments that are not flags. */
  protected operands: string[] = [];

  async execute(): Promise<void> {
    await this.init();
    await this.run();
  }

  protected override async init(): Promise<void> {
    const { flags, args, strict } = this.ctor;
    try {
      const parsed = await Parser.parse(this.argv, {
        context: this,
        flags: { ...AfdxCommand.baseFlags, ...flags },
        args,
        strict,
      });
      // The parser leaves out a boolean flag that was not given, though its type says otherwise.
      const switches = Object.entries<{ type: string }>({ ...flags, ...AfdxCommand.baseFlags }).filter(
        ([, flag]) => flag.type === 'boolean',
      );
      this.flags = { ...Object.fromEntries(switches.map(([name]) => [name, false])), ...parsed.flags } as FlagsOf<T>;
      this.operands = parsed.argv.map(String);
    } catch (error) {
      throw fromParser(error, this.id?.replaceAll(':', ' ') ?? '', Object.keys({ ...flags, ...AfdxCommand.baseFlags }));
    }
  }

  /** The first operand of a command that requires one. */
  protected get operand(): string {
    return this.operands[0] ?? '';
  }

  /** Prints a result as JSON if that was asked for, and otherwise lets `print` show it. */
  protected report(result: unknown, print: () => void): void {
    if (this.flags.json) out.json(result);
    else print();
  }
}
