version: v2
lint:
  use:
    - STANDARD
  except:
    # Calls return the resource itself, as in Google's API guidelines, and every stage streams the same updates.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
