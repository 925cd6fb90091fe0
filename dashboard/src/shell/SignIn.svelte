<script lang="ts">
  import type { Session } from '../../../collector/http/access/session-routes.ts'
  import { messageOf, post, request } from '../api/client.ts'
  import { adoptSession, session } from '../api/session.svelte.ts'
  import Notice from '../ui/Notice.svelte'
  import { href } from './href.ts'

  let token = $state('')
  let error = $state<string>()
  let busy = $state(false)

  async function signIn(event: SubmitEvent): Promise<void> {
    event.preventDefault()
    busy = true
    error = undefined
    try {
      await post('/api/session', { token })
      adoptSession(await request<Session>('/api/session'))
    } catch (cause) {
      error = messageOf(cause)
    }
    busy = false
  }
</script>

<svelte:head><title>Sign in · didtrace</title></svelte:head>

<main class="stack">
  <img src={href('/favicon.svg')} alt="" width="36" height="36" />
  {#if session.state === 'no-grant'}
    <h1>You have no access</h1>
    <p>
      You are signed in as <strong>{session.user}</strong>, but no grant covers you. Ask whoever runs didtrace for one.
    </p>
  {:else if session.hasReadToken === false}
    <h1>Sign in to didtrace</h1>
    <p>Open it through your organisation’s sign-in. If you did, that may have expired.</p>
    <button class="button" onclick={() => location.reload()}>Reload</button>
  {:else}
    <h1>Sign in to didtrace</h1>
    <form class="card stack" onsubmit={signIn}>
      <label>
        <strong>Read token</strong>
        <input
          class="field"
          type="password"
          autocomplete="current-password"
          required
          bind:value={token}
          {@attach (input) => input.focus()}
        />
      </label>
      {#if error}<Notice tone="error">{error}</Notice>{/if}
      <button class="button primary" disabled={busy}>{busy ? 'Checking…' : 'Sign in'}</button>
    </form>
    <p class="muted small">
      It is the collector’s <code>--read-token</code>. An ingest token cannot sign in.
    </p>
  {/if}
</main>

<style>
  main {
    max-width: 380px;
    margin: auto;
    padding: 18vh var(--gutter) 0;
  }

  img,
  h1,
  p {
    justify-self: center;
    text-align: center;
  }

  form {
    padding: 20px;
  }

  label {
    display: grid;
    gap: 6px;
  }

  input,
  button {
    height: 36px;
  }
</style>
