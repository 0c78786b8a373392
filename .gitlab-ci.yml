# GitLab runs this after each push. Keep the version the same as in .python-version.
test:
  image: python:3.11
  script:
    - make lint
    - make test
