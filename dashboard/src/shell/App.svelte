<script lang="ts">
  import { untrack } from 'svelte'
  import type { Session } from '../../../collector/http/access/session-routes.ts'
  import { get } from '../api/client.ts'
  import { adoptSession, session } from '../api/session.svelte.ts'
  import SignIn from './SignIn.svelte'
  import Workspace from './Workspace.svelte'
  import { address } from './address.svelte.ts'
  import { withQuery } from './href.ts'

  const { tenant } = $derived(address.parameters)

  $effect.pre(() => {
    session.tenant = session.tenants?.find((own) => own === tenant)
  })

  // A reader's role may differ by tenant. With no answer the pages open all the same: they say what is wrong, and a
  // later 401 still asks for the token.
  $effect(() => {
    const path = withQuery('/api/session', { tenant })
    untrack(() => get<Session>(path, AbortSignal.timeout(5000))).then(adoptSession, () => {
      if (session.state === 'unknown') session.state = 'open'
    })
  })
</script>

<svelte:window onpopstate={() => address.read()} onclick={(event) => address.follow(event)} />

{#if session.state === 'signed-out' || session.state === 'no-grant'}
  <SignIn />
{:else if session.state !== 'unknown'}
  {#key session.tenant}<Workspace />{/key}
{/if}
