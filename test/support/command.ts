import { execFile } from 'node:child_process'
import { command } from './collector.ts'

export interface CommandResult {
  code: number
  stdout: string
  stderr: string
}

/** Runs the built `didtrace` to its end. */
export function runCommand(args: string[], input = '', env: Record<string, string> = {}): Promise<CommandResult> {
  return new Promise((resolve) => {
    const options = { timeout: 50_000, maxBuffer: 2 ** 30, env: { ...process.env, ...env } }
    const child = execFile(process.execPath, [command, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    )
    child.stdin?.end(input)
  })
}
