import { UserError } from '../base/errors.ts'
import { printable } from '../base/text.ts'

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

/** Replaces the line of progress on a terminal. Anywhere else, nothing is written. */
export function showStatus(text: string): void {
  if (process.stderr.isTTY)
    process.stderr.write(`\r\x1b[K${printable(text).slice(0, (process.stderr.columns || 80) - 1)}`)
}

/** Says something on standard error, whether or not anyone still reads it. */
export function warn(text: string): void {
  showStatus('')
  process.stderr
    .off('error', ignore)
    .on('error', ignore)
    .write(`didtrace: ${printable(text)}\n`)
}

/** Writes to standard output and waits for it. False once its reader has gone, as `head` does, which is no fault. */
export function print(text: string | Uint8Array): Promise<boolean> {
  // The callback below gets the error, but without a listener it would end the process as well.
  process.stdout.off('error', ignore).on('error', ignore)
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (cause?: NodeJS.ErrnoException | null) => {
      if (!cause || cause.code === 'EPIPE') resolve(!cause)
      else reject(new UserError(`Cannot write the output (${cause.message}).`, { cause }))
    })
  })
}

function ignore(): void {}
