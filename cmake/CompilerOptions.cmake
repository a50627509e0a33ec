add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
if(TAILCOV_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

# Neither changes a result. They let square roots, and loops with a comparison, be vectorised.
add_compile_options(-fno-math-errno -fno-trapping-math)

if(TAILCOV_SANITIZERS)
  add_compile_options(-fsanitize=${TAILCOV_SANITIZERS} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${TAILCOV_SANITIZERS})
endif()
