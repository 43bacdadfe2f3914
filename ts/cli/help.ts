import type { Command } from './command.js';
import type { Arguments, Flags } from './flags.js';
import { definitions, section, wrapped } from './layout.js';

export const COMMON_FLAGS: Flags = {
  json: { doc: 'Print the result, or the error, as JSON.' },
  help: { doc: 'Show this help.' },
};

const DASH = 'A file named - is standard input or output. A model may also be a folder that Spark saved.';

export function generalHelp(commands: Readonly<Record<string, Command>>): string[] {
  const all = Object.entries(commands);
  return [
    'Usage: arrowfit COMMAND [flags]',
    ...section(
      'Commands',
      definitions(all.map(([name, { operands, summary }]) => [`${name} ${operands.join(' ')}`, summary])),
    ),
    ...section(
      'Examples',
      all.slice(0, 2).map(([, { example }]) => `  ${example}`),
    ),
    '',
    ...wrapped(DASH),
    'arrowfit COMMAND --help lists the flags, and arrowfit --version prints the version.',
  ];
}

export function commandHelp(name: string, command: Command, args: Arguments): string[] {
  const groups = Object.entries({ ...command.flags, Flags: { ...command.flags.Flags, ...COMMON_FLAGS } });
  const describe = (flags: Flags) =>
    definitions(
      Object.entries(flags).flatMap(([flag, { value = '', doc }]) =>
        doc ? [[`--${flag} ${value}`, doc] as const] : [],
      ),
    );
  return [
    `Usage: arrowfit ${name} ${command.operands.join(' ')} [flags]`,
    '',
    command.summary,
    ...section('Example', [`  ${command.example}`]),
    ...groups.flatMap(([heading, flags]) => section(heading, describe(flags))),
    ...(command.epilogue?.(args) ?? []),
  ];
}
