import { Command, Flags, type Interfaces } from '@oclif/core';
import { type CommandLine, type CommandSpec, type FlagSpec, parseFlags } from './command-line.js';
import { out } from './process/output.js';

export type FlagsOf<T extends typeof Command> = Interfaces.InferredFlags<
  (typeof AfdxCommand)['baseFlags'] & T['flags']
>;

/** What every command shares: its flags' values, `--json`, and errors left for `main` to report. */
export abstract class AfdxCommand<T extends typeof Command> extends Command {
  static override baseFlags = { json: Flags.boolean({ summary: 'Print JSON, one value a line', helpGroup: 'GLOBAL' }) };

  protected flags!: FlagsOf<T>;
  /** The arguments that are not flags. */
  protected operands: string[] = [];

  get spec(): CommandSpec {
    const { id, flags, args, strict } = this.ctor;
    // oclif's types give `parse` two more arguments, which none of our flags reads.
    const all = { ...flags, ...AfdxCommand.baseFlags } as unknown as Record<string, FlagSpec>;
    return { name: id.replaceAll(':', ' '), flags: all, args, strict };
  }

  async execute(line: CommandLine): Promise<void> {
    await this.read(line);
    await this.run();
  }

  protected async read(line: CommandLine): Promise<void> {
    this.flags = (await parseFlags(line, this.spec)) as FlagsOf<T>;
    this.operands = line.operands;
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
