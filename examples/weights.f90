! Fits a sample with one factor, and finds the minimum-variance weights, through the C API.
program weights_example
  use, intrinsic :: iso_c_binding
  implicit none

  type, bind(c) :: tailcov_matrix
    type(c_ptr) :: values
    integer(c_int64_t) :: rows, cols, order = 0, stride = 0, type = 0, space = 0
  end type

  ! The first few fields are enough, since the size says how many there are.
  type, bind(c) :: tailcov_options
    integer(c_size_t) :: size
    integer(c_int64_t) :: method, factors
    real(c_double) :: threshold
  end type

  type, bind(c) :: tailcov_error
    character(kind=c_char) :: message(1024)
    integer(c_int64_t) :: needed_bytes
  end type

  interface
    subroutine tailcov_options_init(options, size) bind(c)
      import
      type(tailcov_options), intent(out) :: options
      integer(c_size_t), value :: size
    end subroutine

    integer(c_int) function tailcov_fit(data, options, context, labels, model, error) bind(c)
      import
      type(tailcov_matrix), intent(in) :: data
      type(tailcov_options), intent(in) :: options
      type(c_ptr), value :: context, labels
      type(c_ptr), intent(out) :: model
      type(tailcov_error), intent(inout) :: error
    end function

    integer(c_int) function tailcov_minimum_variance_weights(model, context, result, error) bind(c)
      import
      type(c_ptr), value :: model, context
      real(c_double), intent(out) :: result(*)
      type(tailcov_error), intent(inout) :: error
    end function

    subroutine tailcov_model_destroy(model) bind(c)
      import
      type(c_ptr), value :: model
    end subroutine
  end interface

  integer, parameter :: n = 100, p = 200
  real(c_double), target :: returns(n, p)
  real(c_double) :: market(n), weights(p)
  type(tailcov_options) :: options
  type(tailcov_error) :: error
  type(c_ptr) :: model

  call random_number(returns)
  call random_number(market)
  returns = returns + spread(market, 2, p)

  call tailcov_options_init(options, c_sizeof(options))
  options%factors = 1
  call check(tailcov_fit(tailcov_matrix(c_loc(returns), n, p), options, c_null_ptr, c_null_ptr, &
                         model, error))
  call check(tailcov_minimum_variance_weights(model, c_null_ptr, weights, error))
  call tailcov_model_destroy(model)
  print '(a, f8.5)', 'the first weight is ', weights(1)
  if (abs(sum(weights) - 1) > 1d-9) error stop

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == 0) return
    print *, error%message(:findloc(error%message, c_null_char, 1) - 1)
    error stop
  end subroutine

end program
