storefront:
  contact: storefront@example.com
  pager: true
platform:
  contact: platform@example.com
  pager: false
