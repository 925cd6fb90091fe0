import type { Command } from 'commander'
import { threadRoute } from '../../protocol/thread-link.ts'
import { UserError } from '../base/errors.ts'
import { printableJson } from '../base/text.ts'
import { threadSchema } from '../reconstruct/model/thread.ts'
import { CollectorClient } from './client.ts'
import { addClientFlags, addSwitch } from './client-flags.ts'
import { terminalLook } from './show-look.ts'
import { renderThread } from './show-thread.ts'
import { print } from './terminal.ts'

export function addShowCommand(program: Command): void {
  const command = program
    .command('show')
    .description("Print a thread's timeline")
    .argument('<id>', 'A thread id, or the id of one of its messages')
  const wantsJson = addSwitch(command, 'json', 'Print the thread as the API gives it')
  const wantsReports = addSwitch(command, 'reports', 'List every report under its hop, with its time as reported')
  const readSettings = addClientFlags(command)
  command.action(async (id: string) => {
    if (!id.trim()) throw new UserError('The id is empty.')
    const client = new CollectorClient(readSettings())
    const answer = await client.answerOf(await client.read(threadRoute(id.trim())))
    if (!Array.isArray(answer.body.messages)) throw client.refusal(answer)
    if (wantsJson()) return void (await print(`${printableJson(JSON.stringify(answer.body, null, 2))}\n`))
    const thread = threadSchema.safeParse(answer.body).data
    if (!thread) throw new UserError('The collector is of another version than this command. Use --json.')
    await print(renderThread(thread, terminalLook(), wantsReports()))
  })
}
