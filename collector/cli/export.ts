import type { Command } from 'commander'
import { UserError } from '../base/errors.ts'
import { printableJson } from '../base/text.ts'
import { CollectorClient } from './client.ts'
import { addClientFlags } from './client-flags.ts'
import { print } from './terminal.ts'

async function exportReports(client: CollectorClient, id: string | undefined): Promise<void> {
  // An unset shell variable must not turn one thread's export into everybody's.
  if (id === '') throw new UserError('The id is empty. Leave it out to export every report.')
  const response = await client.read(id === undefined ? '/api/export' : `/api/export?id=${encodeURIComponent(id)}`)
  if (!response.headers['content-type']?.includes('ndjson')) throw client.refusal(await client.answerOf(response))
  const cutOff = (cause?: unknown): UserError =>
    new UserError('The collector stopped before the end, so this export is not whole. Run it again.', { cause })
  let unfinished = ''
  try {
    for await (const chunk of response.setEncoding('utf8')) {
      const text: string = unfinished + chunk
      const end = text.lastIndexOf('\n') + 1
      unfinished = text.slice(end)
      const lines = text.slice(0, end)
      if (!(await print(process.stdout.isTTY ? printableJson(lines) : lines))) return
    }
  } catch (error) {
    throw error instanceof UserError ? error : cutOff(error)
  }
  if (unfinished) throw cutOff()
}

export function addExportCommand(program: Command): void {
  const command = program
    .command('export')
    .description("Print every report, or one thread's, as NDJSON that import reads back")
    .argument('[id]', 'A thread id, or the id of one of its messages')
  const readSettings = addClientFlags(command)
  command.action((id: string | undefined) => exportReports(new CollectorClient(readSettings()), id))
}
