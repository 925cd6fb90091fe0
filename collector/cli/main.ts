import { Command } from 'commander'
import { UserError } from '../base/errors.ts'
import { version } from '../base/package-root.ts'
import { printable } from '../base/text.ts'
import { addAlertsCommand } from './alerts.ts'
import { addExportCommand } from './export.ts'
import { addImportCommand } from './import.ts'
import { addForgetCommand, addRebuildCommand } from './maintenance.ts'
import { addProblemsCommand } from './problems.ts'
import { addServeCommand } from './serve.ts'
import { addShowCommand } from './show.ts'

const program = new Command('didtrace').description('Finds where a DIDComm message went').version(version)
for (const addCommand of [
  addServeCommand,
  addImportCommand,
  addShowCommand,
  addProblemsCommand,
  addExportCommand,
  addAlertsCommand,
  addRebuildCommand,
  addForgetCommand,
])
  addCommand(program)

try {
  await program.parseAsync()
} catch (error) {
  if (!(error instanceof UserError)) throw error
  console.error(`didtrace: ${printable(error.message)}`)
  process.exit(1)
}
