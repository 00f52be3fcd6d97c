version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # The API follows Google's AIPs: services are plain nouns, and standard methods return the
    # resource itself.
    - SERVICE_SUFFIX
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  # The strictest rules: programs name the generated files too.
  use:
    - FILE
