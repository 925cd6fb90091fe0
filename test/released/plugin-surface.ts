import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import ts from 'typescript'

/** The exports of each entry point, their public members, and the defaults of the tracer's options. */
export async function nodePluginPromises(tree: string): Promise<string[]> {
  const folder = join(tree, 'agent-plugin/node')
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  // The declarations mirror the repository's layout, so each names its source.
  const entries = Object.entries<{ types?: string }>(manifest.exports).flatMap(([path, { types }]) =>
    types
      ? [{ name: manifest.name + path.slice(1), file: join(tree, types.replace(/^\.\/dist\/types|\.d(?=\.ts$)/g, '')) }]
      : [],
  )
  const program = createProgram(entries.map(({ file }) => file))
  const checker = program.getTypeChecker()
  const lines = entries.flatMap(({ name, file }) => {
    const source = program.getSourceFile(file)
    const module = source && checker.getSymbolAtLocation(source)
    return module ? checker.getExportsOfModule(module).flatMap((symbol) => describeExport(name, symbol, checker)) : []
  })

  const { readOptions } = await import(pathToFileURL(join(folder, 'src/options.ts')).href)
  const defaults = Object.entries(readOptions({ handler: 'agent' }))
    .filter(([name, value]) => name !== 'handler' && (Array.isArray(value) || Object(value) !== value))
    .map(([name, value]) => `the option ${name} defaults to ${JSON.stringify(value)}`)
  return [...new Set([...lines, ...defaults])]
}

/** Other packages are left unresolved, since reading Credo's declarations takes many seconds. */
function createProgram(files: string[]): ts.Program {
  const options = { module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [], strict: true }
  const host = ts.createCompilerHost(options)
  host.resolveModuleNameLiterals = (names, from) =>
    names.map(({ text }) =>
      text.startsWith('.') ? ts.resolveModuleName(text, from, options, host) : { resolvedModule: undefined },
    )
  return ts.createProgram(files, options, host)
}

function describeExport(entry: string, exported: ts.Symbol, checker: ts.TypeChecker): string[] {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported
  const name = `${entry} ${exported.name}`
  const isValue =
    Boolean(symbol.flags & ts.SymbolFlags.Value) && !exported.declarations?.some(ts.isTypeOnlyExportDeclaration)
  const members = checker
    .getPropertiesOfType(checker.getDeclaredTypeOfSymbol(symbol))
    .filter(({ valueDeclaration, name }) => {
      const flags = valueDeclaration ? ts.getCombinedModifierFlags(valueDeclaration) : 0
      return !name.startsWith('#') && !(flags & ts.ModifierFlags.NonPublicAccessibilityModifier)
    })
  const required = members.filter(({ flags }) => !(flags & ts.SymbolFlags.Optional)).map((member) => member.name)

  function formsOf(subject: ts.Symbol): string[] {
    const type = checker.getTypeOfSymbol(subject)
    return (type.isUnion() ? type.types : [type]).flatMap((form) => {
      const signatures = [...form.getCallSignatures(), ...form.getConstructSignatures()]
      if (signatures.length === 0) return [checker.typeToString(form)]
      return signatures.map(({ declaration }) => {
        const needed = declaration?.parameters.filter(
          (each) => ts.isParameter(each) && !checker.isOptionalParameter(each),
        )
        return `a function that needs ${needed?.length} arguments`
      })
    })
  }

  return [
    `${name} is exported`,
    ...(isValue ? formsOf(symbol).map((form) => `${name} is ${form}`) : []),
    ...(name.endsWith('Options') ? [`${name} requires ${required.sort().join(', ') || 'nothing'}`] : []),
    ...members.flatMap((member) => formsOf(member).map((form) => `${name}.${member.name} may be ${form}`)),
  ]
}

const DESCRIBE_ACAPY_PLUGIN = `
import asyncio, json, pathlib, tomllib
from aiohttp import web
import didtrace_acapy
from didtrace_acapy.options import read_options
from didtrace_acapy.routes import register

print("the distribution is", tomllib.loads(pathlib.Path("pyproject.toml").read_text())["project"]["name"])
for name in didtrace_acapy.__all__:
    print("didtrace_acapy exports", name, "as a", type(getattr(didtrace_acapy, name)).__name__)
for name, value in read_options({}):
    print("the option", name, "exists")
    print("the option", name, "defaults to", json.dumps(value, default=sorted))
app = web.Application()
asyncio.run(register(app))
for route in app.router.routes():
    print("the admin API has", route.method, route.resource.canonical)
`

/** `python` must have ACA-Py installed. */
export async function acapyPluginPromises(tree: string, python: string): Promise<string[]> {
  const cwd = join(tree, 'agent-plugin/acapy')
  const { stdout } = await promisify(execFile)(python, ['-c', DESCRIBE_ACAPY_PLUGIN], { cwd })
  return stdout.trimEnd().split('\n')
}
