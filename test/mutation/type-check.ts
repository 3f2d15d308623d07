/** Vitest runs TypeScript unchecked, so a mutant that names something long gone would fail every test. */
import { join } from 'node:path';
import ts from 'typescript';

/** Parsing the libraries' declarations takes longer than checking one file, so it is done once. */
const parsed = new Map<string, ts.SourceFile | undefined>();

/** The compiler's first complaint about a file. What a mutant leaves unused or unreachable is no fault. */
export function typeErrorIn(root: string, file: string): string | undefined {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const lenient = { ...options, noUnusedLocals: false, noUnusedParameters: false, allowUnreachableCode: true };
  const host = ts.createCompilerHost(lenient);
  const getSourceFile: typeof host.getSourceFile = (name, version) => {
    if (!parsed.has(name) || !name.includes('/node_modules/')) parsed.set(name, host.getSourceFile(name, version));
    return parsed.get(name);
  };
  const program = ts.createProgram([join(root, file)], lenient, { ...host, getSourceFile });
  const source = program.getSourceFile(join(root, file));
  const [first] = [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)];
  return first && ts.flattenDiagnosticMessageText(first.messageText, ' ');
}
