import { execFile, spawnSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { homedir } from 'node:os'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { needs } from '../support/needs.ts'

/** Newest first. Each has its pins in `requirements/`. */
const RELEASES = [
  { pythonVersion: '3.13', acapyVersion: '1.7.0' },
  { pythonVersion: '3.12', acapyVersion: '1.4.0' },
]

export interface Python {
  /** The interpreter's path. */
  python: string
  acapyVersion: string
}

export const run = promisify(execFile)
const fromHere = (path: string): string => fileURLToPath(new URL(path, import.meta.url))
export const pluginFolder = fromHere('../../agent-plugin/acapy')

/** Runs the command, since a pyenv shim can be on the PATH and still fail. */
function probe(command: string, env: NodeJS.ProcessEnv): { version: string; path: string } | undefined {
  const script =
    'import ensurepip, os, sys; print("%d.%d" % sys.version_info[:2]); print(os.path.realpath(sys.executable))'
  const { status, stdout } = spawnSync(command, ['-c', script], { env, encoding: 'utf8' })
  const [version, path] = status === 0 ? stdout.split('\n') : []
  return version && path ? { version, path } : undefined
}

function candidates(version: string, env: NodeJS.ProcessEnv): string[] {
  if (env.DIDTRACE_TEST_PYTHON) return [env.DIDTRACE_TEST_PYTHON]
  const pyenv = join(env.PYENV_ROOT ?? join(homedir(), '.pyenv'), 'versions')
  const installed = existsSync(pyenv) ? readdirSync(pyenv).filter((name) => name.startsWith(`${version}.`)) : []
  // A name such as 3.13.0t is a free-threaded build, for which ACA-Py's dependencies have no wheels.
  const standard = installed.filter((name) => /^[\d.]+$/.test(name))
  return [`python${version}`, ...standard.map((name) => join(pyenv, name, 'bin', 'python')), 'python3']
}

/** Finds a Python that can run ACA-Py: the one in `DIDTRACE_TEST_PYTHON`, else on the PATH or under pyenv. */
export function findPython(env: NodeJS.ProcessEnv = process.env): Python {
  for (const { pythonVersion, acapyVersion } of RELEASES) {
    for (const command of candidates(pythonVersion, env)) {
      const found = probe(command, env)
      if (found?.version === pythonVersion) return { python: found.path, acapyVersion }
    }
  }
  const wanted = `Python ${RELEASES.map((release) => release.pythonVersion).join(' or ')} with its venv module`
  throw new Error(
    env.DIDTRACE_TEST_PYTHON
      ? `DIDTRACE_TEST_PYTHON is ${env.DIDTRACE_TEST_PYTHON}, which is not ${wanted}.`
      : `ACA-Py needs ${wanted}, and there is none on the PATH or under pyenv. Install one, or name it in DIDTRACE_TEST_PYTHON.`,
  )
}

/** Gives the interpreter of an environment that has these requirements. Callers in any process may overlap. */
export async function makeEnvironment(python: string, folder: string, requirements: string): Promise<string> {
  const making = run(python, [fromHere('make_environment.py'), folder, requirements])
  making.child.stderr?.pipe(process.stderr)
  await making
  return join(folder, 'bin', 'python')
}

async function makeAcapyEnvironment(): Promise<Python> {
  const { python, acapyVersion } = findPython()
  const folder = fromHere(`../../.cache/acapy-${acapyVersion}`)
  const requirements = fromHere(`requirements/acapy-${acapyVersion}.txt`)
  const inFolder = await makeEnvironment(python, folder, requirements).catch((cause: unknown) => {
    throw new Error('Cannot install ACA-Py; pip has said why above. It needs a network the first time.', { cause })
  })
  return { python: inFolder, acapyVersion }
}

/** A `PYTHONPATH` with the operator's code in `application/` and OpenTelemetry's SDK, which is installed on first use. */
export async function applicationPath(): Promise<string> {
  const { python, acapyVersion } = findPython()
  const folder = fromHere(`../../.cache/application-${acapyVersion}`)
  const installed = await makeEnvironment(python, folder, fromHere('application/requirements.txt'))
  const { stdout } = await run(installed, ['-c', 'import sysconfig; print(sysconfig.get_path("purelib"))'])
  return [fromHere('application'), stdout.trim()].join(delimiter)
}

let made: Promise<Python> | undefined

/** The pinned environment with ACA-Py and the Python tools, made on first use. */
export function acapyEnvironment(): Promise<Python> {
  return (made ??= makeAcapyEnvironment())
}

await needs(acapyEnvironment)
