import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { acapyEnvironment, pluginFolder, run } from './environment.ts'

async function sitePackages(python: string): Promise<string> {
  return (await run(python, ['-c', 'import sysconfig; print(sysconfig.get_path("purelib"))'])).stdout.trim()
}

/**
 * Builds the plugin's wheel, installs it into a new environment, and gives that environment's interpreter.
 * The install has no index and no ACA-Py, so it fails if the plugin asks for any package. ACA-Py is then borrowed
 * from the pinned environment, which spares a second download.
 */
export async function installFromWheel(folder: string): Promise<string> {
  const { python: pinned } = await acapyEnvironment()
  const [wheels, python] = [join(folder, 'wheels'), join(folder, 'environment', 'bin', 'python')]
  await run(pinned, ['-m', 'hatchling', 'build', '--target', 'wheel', '--directory', wheels], { cwd: pluginFolder })
  await run(pinned, ['-m', 'venv', '--without-pip', join(folder, 'environment')])
  const files = readdirSync(wheels).map((name) => join(wheels, name))
  await run(pinned, ['-m', 'pip', '--python', python, 'install', '--no-index', ...files])
  writeFileSync(join(await sitePackages(python), 'pinned.pth'), await sitePackages(pinned))
  return python
}
