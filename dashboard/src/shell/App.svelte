<script lang="ts">
  import type { Session } from '../../../collector/http/access/session-routes.ts'
  import { get } from '../api/client.ts'
  import { adoptSession, session } from '../api/session.svelte.ts'
  import SignIn from './SignIn.svelte'
  import Workspace from './Workspace.svelte'
  import { address } from './address.svelte.ts'

  // With no answer the pages open all the same: they say what is wrong, and a later 401 still asks for the token.
  get<Session>('/api/session', AbortSignal.timeout(5000)).then(adoptSession, () => (session.state = 'open'))
</script>

<svelte:window onpopstate={() => address.read()} onclick={(event) => address.follow(event)} />

{#if session.state === 'signed-out' || session.state === 'no-grant'}
  <SignIn />
{:else if session.state !== 'unknown'}
  <Workspace />
{/if}
